"""The site's own settings, on a throwaway data folder. DATABASE_URL selects PostgreSQL as usual."""

import atexit
import os
import shutil
import tempfile

os.environ["APPORTION_DATA"] = tempfile.mkdtemp(prefix="apportion-tests-")
atexit.register(shutil.rmtree, os.environ["APPORTION_DATA"], ignore_errors=True)

from planning.site.settings import *  # noqa: E402, F403
from planning.site.settings import DATA_FOLDER, DATABASES  # noqa: E402

DATABASES["default"]["CONN_MAX_AGE"] = 0
if "sqlite" in DATABASES["default"]["ENGINE"]:
    # A file, so that the threads of a live server lock it as they do in use.
    DATABASES["default"]["TEST"] = {"NAME": str(DATA_FOLDER / "test.sqlite3")}
    DATABASES["default"]["OPTIONS"]["init_command"] += "; PRAGMA synchronous=OFF"
HUEY = {"huey_class": "huey.MemoryHuey", "immediate": False, "results": False}
# Otherwise every test client lists all the static files as it starts.
WHITENOISE_AUTOREFRESH = True
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
