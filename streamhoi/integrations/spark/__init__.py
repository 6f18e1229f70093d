"""A detector for each key of a Spark DataFrame, batch or streaming.

`columns` checks the rows, `parcels` packs them by key for the shuffle, `keys` feeds each key's
detector, and `plan` joins these into a query. It may import the core.
"""

import os
import shutil
import warnings

from streamhoi.core.base.errors import MissingExtraError, StreamhoiWarning

try:
    from streamhoi.integrations.spark.plan import detect
except ImportError as error:
    if (error.name or "").partition(".")[0] not in ("pandas", "pyspark"):
        raise
    raise MissingExtraError("Running on Spark", "spark") from error

__all__ = ["detect"]

# Said now, because without Java there will never be a DataFrame to call `detect` with.
if not (shutil.which("java") or os.environ.keys() & {"JAVA_HOME", "SPARK_REMOTE"}):
    warnings.warn(
        "Spark needs Java 17 or later, and none was found. Install it (on Debian or Ubuntu: "
        "apt install openjdk-17-jre-headless), or set JAVA_HOME.",
        StreamhoiWarning,
        stacklevel=2,
    )
