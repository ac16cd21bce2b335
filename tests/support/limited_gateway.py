"""The gateway with other limits: `python -m tests.support.limited_gateway open_files=1024 headers_s=0.5`."""

import json
import resource
import sys

from limphome.web.limits import Limits
from limphome.web.server import serve

changes = {name: json.loads(value) for name, value in (argument.split("=") for argument in sys.argv[1:])}
if open_files := changes.pop("open_files", None):
    # Half as the soft limit, which the gateway must raise.
    resource.setrlimit(resource.RLIMIT_NOFILE, (open_files // 2, open_files))
serve("127.0.0.1", 0, Limits(**changes))
