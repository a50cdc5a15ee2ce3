site_name: single-fmri
theme:
  name: readthedocs
  highlightjs: false  # It would be fetched from another host.
  navigation_depth: 2
use_directory_urls: false  # The site then opens from a folder too.
extra_css: [site.css]
markdown_extensions: [tables, pymdownx.superfences]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [., workflow/lib]
          options:
            docstring_style: google
            docstring_section_style: list
            docstring_options: {warnings: false}
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            separate_signature: true
            filters: ["!^_"]

nav:
  - Start here: index.md
  - Guide:
      - tutorial.md
      - planning.md
      - designs.md
      - modulators.md
      - course.md
      - report.md
      - warnings.md
      - paper.md
      - running.md
      - example.md
      - glossary.md
  - Reference:
      - inputs.md
      - events.md
      - config.md
      - outputs.md
      - method.md
      - library.md
      - api.md
      - upgrading.md
      - architecture.md
  - Evidence:
      - calibration.md
      - comparison.md
      - validation.md
      - performance.md
