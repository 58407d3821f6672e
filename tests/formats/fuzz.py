"""Feed damaged files to every reader for a while: `python -m tests.formats.fuzz [SECONDS [SEED]]`.

A reader must give an instance or an InputError. Each other outcome is printed once, with the file that caused it.
"""

import random
import re
import sys
import tempfile
import time
import traceback
import warnings
from pathlib import Path

import cgcore
from cgcore.formats import read
from tests.formats.samples import DEC, SAMPLES

WORDS = b'-1 0 1 2 0.5 1e308 1e-320 99999999999999999999 1000000000 nan inf null true [] {} [[ " , ; : \0 \xff \n'


def damaged(content, donors, draw):
    pieces = re.split(rb"([\s,\[\]]+)", content)
    for _ in range(draw.randint(1, 3)):
        at, kind = draw.randrange(len(pieces)), draw.randrange(5)
        if kind < 2:
            pieces[at] = draw.choice(WORDS.split(b" "))
        elif kind == 2:
            pieces[at] = draw.choice(draw.choice(donors).split())
        elif kind == 3:
            pieces[at : at + draw.randint(1, 8)] = [draw.randbytes(draw.randrange(2))]
        else:
            pieces[at:at] = pieces[at : at + draw.randint(1, 8)]
    return b"".join(pieces)


def fuzz(path, seconds, draw):
    dec, files = path.with_suffix(".dec"), []
    dec.write_text(DEC)
    for problem, text, _, options in SAMPLES.values():
        path.write_text(text)
        files += [(problem, text.encode(), options), (problem, read(problem, path, **options).to_json().encode(), {})]
    donors, faults, count, end = [content for _, content, _ in files], set(), 0, time.monotonic() + seconds
    while time.monotonic() < end:
        (problem, content, options), count = draw.choice(files), count + 1
        on_dec = problem == "decomposition" and draw.random() < 0.3
        dec.write_bytes(damaged(DEC.encode(), donors, draw) if on_dec else DEC.encode())
        path.write_bytes(content if on_dec else damaged(content, donors, draw))
        try:
            read(problem, path, **options).to_json()
        except cgcore.InputError:
            pass
        except Exception as error:
            if (place := tuple(traceback.extract_tb(error.__traceback__)[-1][:2])) not in faults:
                print(problem, repr(error), place, (dec if on_dec else path).read_bytes(), sep="\n  ")
            faults.add(place)
    print(f"{count} files, {len(faults)} faults")
    return faults


if __name__ == "__main__":
    seconds, seed = map(int, [*sys.argv[1:], *(60, 0)[len(sys.argv) - 1 :]])
    warnings.simplefilter("error")
    warnings.simplefilter("ignore", cgcore.InputWarning)
    with tempfile.TemporaryDirectory() as folder:
        sys.exit(bool(fuzz(Path(folder, "file"), seconds, random.Random(seed))))
