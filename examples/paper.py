"""The paper's scenario from Python, through cffi and the installed C library.

    packaging/install.sh PREFIX
    pip install cffi
    python3 examples/paper.py PREFIX
"""

import json
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from cffi import FFI

SCENARIO: Path = Path(__file__).parent / "scenarios" / "paper.toml"


def declarations(header: str) -> str:
    """The header without the preprocessor's lines, of which cffi takes only defined numbers."""
    header = re.sub(r"(?s)#ifdef __cplusplus.*?#endif", "", header)
    return re.sub(r"(?m)^#(?!define \w+ \d).*$", "", header)


class Dycappon:
    def __init__(self, prefix: Path) -> None:
        self.ffi = FFI()
        self.ffi.cdef(declarations((prefix / "include" / "dycappon.h").read_text("utf-8")))
        self.lib: Any = self.ffi.dlopen(str(next(prefix.resolve().glob("lib*/**/libdycappon.so"))))

    def get(self, output_type: str, function: Callable[..., int], *inputs: object) -> Any:
        """Calls a function that has one output. A figure that does not exist is None."""
        output = self.ffi.new(f"{output_type} *")
        error = self.ffi.gc(self.lib.dycappon_error_new(), self.lib.dycappon_error_free)
        status = function(*inputs, output, error)
        if status == self.lib.DYCAPPON_NO_VALUE:
            return None
        if status != self.lib.DYCAPPON_OK:
            raise ValueError(self.ffi.string(self.lib.dycappon_error_message(error)).decode())
        # Text belongs to its handle, which may be freed as soon as this returns.
        return self.ffi.string(output[0]).decode() if output_type == "const char *" else output[0]

    def new(self, kind: str, function: Callable[..., int], *inputs: object) -> Any:
        """The same for a handle, which is freed once Python is done with it."""
        handle = self.get(f"dycappon_{kind} *", function, *inputs)
        return self.ffi.gc(handle, getattr(self.lib, f"dycappon_{kind}_free"))


def main() -> None:
    if len(sys.argv) != 2:
        raise SystemExit(__doc__)
    api = Dycappon(Path(sys.argv[1]))
    lib = api.lib
    scenario = api.new("scenario", lib.dycappon_scenario_parse, SCENARIO.read_bytes())

    analysis = api.new("analysis", lib.dycappon_analysis_new, scenario)
    text = api.get("const char *", lib.dycappon_analysis_get_json, analysis)
    circuits = json.loads(text)["circuits"]
    for name, blocking in zip(circuits["names"], circuits["blocking"]):
        print(f"{name}: {blocking:.4%} blocked")

    solved = api.new("solved_circuits", lib.dycappon_solved_circuits_new, scenario)
    for load in (0.3, 0.6, 0.9):
        analysis = api.new("analysis", lib.dycappon_solved_circuits_analyze, solved, load)
        delay = api.get("double", lib.dycappon_analysis_get_figure, analysis, b"mean_delay", 0)
        print(f"packet load {load}:", "unstable" if delay is None else f"{delay * 1e3:.2f} ms")


if __name__ == "__main__":
    main()
