"""What `forked` starts its processes from: the service, imported, with its kernels loaded."""

import gc

import rankfill
import rankfill._app.api.app
import rankfill._app.cli.main
import rankfill._app.ingest.importing
import rankfill._app.worker.loop
from rankfill._core.kernels.threads import use_threads
from rankfill._core.recommend.warm_up import warm_up_serving
from rankfill._core.training.warm_up import warm_up_fitting
from tests.support.api import QUICK_FIT
from tests.support.ratings import two_camps

warm_up_serving()
warm_up_fitting()
# A pool of threads would not survive the fork.
with use_threads(1):
    rankfill.fit(rankfill.Ratings(*zip(*two_camps(), strict=True)), **QUICK_FIT).recommend(ratings={"i0": 5})
gc.freeze()
