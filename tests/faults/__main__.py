"""The process that child.py starts."""

import ctypes
import importlib
import json
import sys

loader, function, arguments = sys.argv[1:]
ctypes.CDLL(loader)
module, name = function.split(".")
returned = getattr(importlib.import_module(f"tests.faults.{module}"), name)(*json.loads(arguments))
print(f"\n{json.dumps(returned)}")
