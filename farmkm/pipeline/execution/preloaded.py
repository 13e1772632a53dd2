"""What the fork server imports, and so every local worker has from its start."""

from farmkm.pipeline.execution.worker_start import import_lasting

import_lasting("distributed.nanny", "farmkm.pipeline.update", "scipy.optimize")
