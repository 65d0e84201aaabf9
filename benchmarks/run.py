"""Measures every speed and memory target, prints the tables of docs/performance.md, and fails on a miss."""

import compileall
import os
import sys
import tempfile
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

from table import misses

# Each is a module of this folder with a main(). Name some on the command line to run only those.
SUBJECTS = ("planner", "identification", "prevalence", "instruments", "bench", "lab")

if __name__ == "__main__":
    # As pip does when it installs a package; an editable install may not have been compiled yet.
    compileall.compile_dir(Path(find_spec("hemopool").origin).parent, quiet=1)  # type: ignore[union-attr,arg-type]
    for name in sys.argv[1:] or SUBJECTS:
        with tempfile.TemporaryDirectory() as folder:
            os.chdir(folder)
            import_module(name).main()
            os.chdir(Path(__file__).parent)
    sys.exit(f"\nMissed: {'; '.join(misses)}" if misses else 0)
