from single_fmri.bundle import bundle_root

MOVIE = str(OUT / "movies" / f"{{name}}_networks.{CONFIG['report']['movie_format']}")


def figure_captions(wildcards):
    import yaml

    path = bundle_root() / "workflow" / "report" / "captions.yaml"
    return yaml.safe_load(path.read_text(encoding="utf-8"))


def requested_movies(wildcards):
    movies = []
    for wanted in CONFIG["report"]["movies"]:
        runs = [run for run in plan().runs.values() if wanted in (run.name, run.subject, f"sub-{run.subject}")]
        if not runs:
            sys.exit(
                f"`report.movies` lists {wanted}, which is not among the subjects and runs that are "
                f"analysed. A run is named like {next(iter(plan().runs))}."
            )
        movies += [MOVIE.format(name=run.name) for run in runs]
    return movies


def movie_heading(wildcards):
    return wildcards.name + " (simulated data)" * plan().simulated


def file_of_run(kind):
    return lambda wildcards: apply_wildcards(run_path(kind), vars(plan().runs[wildcards.name]))
