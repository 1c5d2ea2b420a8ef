"""Shares runs between this machine's cores, or between the workers of a Dask cluster."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from importlib import import_module

from joblib import Parallel, delayed, parallel_config

from firepatrol import __version__
from firepatrol.core.errors import InputError
from firepatrol.routing.problem import Problem
from firepatrol.study.runs import Record, Run, execute, load_methods

CONNECT_S = 15
WORKER_WAIT_S = 30


class NoCluster(InputError):
    """The Dask cluster cannot take the runs."""

    code = "NO_CLUSTER"


@contextmanager
def _cluster(address: str) -> Iterator[None]:
    try:
        from distributed import Client
    except ImportError:
        raise NoCluster("--scheduler needs Dask. Run: pip install 'firepatrol[dask]'") from None

    def release() -> str | None:  # nested, so that it travels whole to a worker without us
        try:
            return str(import_module("firepatrol").__version__)
        except ImportError:
            return None

    try:
        client = Client(address, timeout=CONNECT_S)
    except (OSError, ValueError, TypeError) as error:
        raise NoCluster(
            f"No Dask scheduler answers at {address} ({error}). Start one with `dask scheduler`, "
            "and give the address that it prints."
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=WORKER_WAIT_S)
        except TimeoutError:
            raise NoCluster(
                f"The cluster has no worker. Start one with `dask worker {address}`."
            ) from None
        for worker, theirs in client.run(release).items():
            if theirs != __version__:
                raise NoCluster(
                    f"The release of firepatrol on the worker {worker} is {theirs or 'missing'}. "
                    f"Install firepatrol {__version__} on every worker."
                )
        with parallel_config(backend="dask"):
            yield


@contextmanager
def _cores() -> Iterator[None]:
    load_methods()  # compiled once here, the workers only load it
    with parallel_config(backend="loky", inner_max_num_threads=1):
        yield


@contextmanager
def finishing(
    runs: Sequence[Run], regions: Mapping[str, Problem], workers: int | None, scheduler: str | None
) -> Iterator[Iterator[tuple[Run, Record]]]:
    """Each run with its record, in the order in which they finish."""
    with _cluster(scheduler) if scheduler else _cores(), warnings.catch_warnings():
        # An interrupted study abandons its pending runs on purpose.
        warnings.filterwarnings("ignore", module="joblib.parallel")
        parallel = Parallel(workers or -1, return_as="generator_unordered", batch_size=1)
        finished = parallel(delayed(execute)(regions[run.region], run) for run in runs)
        try:
            yield finished
        finally:
            finished.close()
