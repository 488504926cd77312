"""The Stan sampler: CmdStan through cmdstanpy where it is installed, and stanli otherwise."""

import hashlib
import logging
import os
import shutil
import tempfile
from pathlib import Path

from filelock import FileLock

from bankstress.econometrics.sampling import Draws, Job, Sampler
from bankstress.errors import InputError


def choose_sampler(backend: str = "auto") -> Sampler:
    if backend != "stanli" and cmdstan_folder():
        return sample_with_cmdstan
    if backend == "cmdstan":
        raise InputError(
            "The study asks for CmdStan, but there is none in ~/.cmdstan or at $CMDSTAN. Install it, or set "
            "`parameters.profitability.sampler: stanli`."
        )
    return sample_with_stanli


def cmdstan_folder() -> Path | None:
    import cmdstanpy

    try:
        return Path(cmdstanpy.cmdstan_path())
    except ValueError:
        return None


def sample_with_stanli(job: Job) -> Draws:
    import stanli

    fit = stanli.Model(stan_file=str(job.stan_file), data=dict(job.data)).sample(
        chains=job.chains,
        warmup=job.warmup,
        samples=job.samples,
        seed=job.seed,
        delta=job.adapt_delta,
        metric="dense_e",
        refresh=0,
    )
    divergent = fit["divergent__"].reshape(job.chains, -1) > 0
    return Draws({name: fit.draws(name) for name in fit.names}, divergent, "stanli")


def sample_with_cmdstan(job: Job) -> Draws:
    import cmdstanpy

    cmdstanpy.utils.get_logger().setLevel(logging.ERROR)
    # CmdStan compiles beside the source, and an installed package may be read-only.
    version = hashlib.sha256(job.stan_file.read_bytes() + bytes(cmdstan_folder() or Path())).hexdigest()[:16]
    folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "bankstress" / version
    folder.mkdir(parents=True, exist_ok=True)
    with FileLock(folder / "compile.lock"):
        if not (source := folder / job.stan_file.name).exists():
            shutil.copyfile(job.stan_file, source)
        try:
            model = cmdstanpy.CmdStanModel(stan_file=source)
        except (ValueError, RuntimeError) as error:
            raise InputError(
                f"CmdStan couldn't compile {source}. Check its C++ toolchain, or set "
                f"`parameters.profitability.sampler: stanli`. {error}"
            ) from error
    with tempfile.TemporaryDirectory() as output:
        fit = model.sample(
            job.data,
            chains=job.chains,
            iter_warmup=job.warmup,
            iter_sampling=job.samples,
            seed=job.seed,
            adapt_delta=job.adapt_delta,
            metric="dense_e",
            sig_figs=12,
            output_dir=output,
            show_progress=False,
        )
        columns = dict(zip(fit.column_names, fit.draws().T, strict=True))
    values = {name: draws for name, draws in columns.items() if not name.endswith("__")}
    return Draws(values, columns["divergent__"] > 0, "cmdstan")
