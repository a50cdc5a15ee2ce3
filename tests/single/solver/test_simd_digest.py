import hashlib
from pathlib import Path

import single.solver


def test_an_edit_to_the_vector_type_reaches_numbas_cache():
    folder = Path(single.solver.__file__).parent
    digest = hashlib.sha256((folder / "simd.py").read_bytes()).hexdigest()[:12]
    sources = {path.name: path.read_text() for path in folder.parent.rglob("*.py")}
    users = [
        name for name, text in sources.items() if "solver.simd" in text and "@compiled" in text
    ]
    assert users
    stale = [name for name in users if digest not in sources[name]]
    assert not stale, f"put the digest {digest} in the last line of {stale}"
