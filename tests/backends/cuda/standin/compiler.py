"""Builds kernels and the stand-in's own C with g++, once for all processes."""

import hashlib
import os
import subprocess
from pathlib import Path

from filelock import FileLock

HERE = Path(__file__).parent
COMMON = ["-fPIC", "-fno-strict-aliasing", "-O1"]
SANITISERS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
# The thread sanitiser's calls tell memory.h of each store. Its own library is not used.
WATCHED = ["-fsanitize=thread", "--param=tsan-instrument-func-entry-exit=0"]


class Compiler:
    def __init__(self, folder, capability, style):
        self.folder = folder
        extra = SANITISERS if "sanitised" in style else ["-O3"] if "quick" in style else WATCHED
        self.options = ["-std=c++17", f"-D__CUDA_ARCH__={capability}0", *extra]

    def kernel(self, code, name):
        source = f'#include "shim.h"\n{code}\nEXPORT({name})'
        linking = SANITISERS if SANITISERS[0] in self.options else []
        return self.library(source, ["-xc++", *self.options], linking)

    def library(self, source, options, linking):
        headers = [file.read_text() for file in sorted(HERE.glob("*.h"))]
        key = hashlib.sha256(repr((source, options, linking, headers)).encode()).hexdigest()
        library = self.folder / f"{key[:20]}.so"
        with FileLock(library.with_suffix(".lock")):
            if not library.exists():
                code, draft = library.with_suffix(".o"), library.with_suffix(".draft")
                gcc([*COMMON, f"-I{HERE}", *options, "-c", "-", "-o", code], source)
                gcc(["-shared", code, *linking, "-o", draft])
                draft.replace(library)
        return str(library)


def gcc(arguments, source=None):
    clean = {name: value for name, value in os.environ.items() if name != "LD_PRELOAD"}
    subprocess.run(["g++", *arguments], input=source, text=True, check=True, env=clean)
