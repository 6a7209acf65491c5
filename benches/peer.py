"""One run of Stan, nutpie or NumPyro, as a process of its own so that all of its time counts.

Usage: peer.py MODEL.toml SAMPLER METRIC FORM SECONDS OUTPUT.npz
After SECONDS of sampling nutpie and NumPyro stop, and keep the draws that they have. Stan finishes.
"""

import os
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import jax
import numpy as np

import posteriors
from posteriors import Posterior

CHAINS, DRAWS, BATCH = 4, 1000, 25
CORES = len(os.sched_getaffinity(0))
# For each chain, the unconstrained draws after warm-up and whether each diverged.
Chains = list[tuple[np.ndarray, np.ndarray]]


def run_nutpie(posterior: Posterior, metric: str, limit: float) -> Chains:
    import nutpie
    from nutpie.compiled_pyfunc import from_pyfunc

    size = len(posterior.start(0))
    compiled = jax.jit(jax.value_and_grad(posterior.log_density))

    def evaluate(point: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = compiled(point)
        return float(value), np.asarray(gradient)

    evaluate(posterior.start(0))
    model = from_pyfunc(
        size,
        lambda: evaluate,
        lambda *_: lambda point: {"point": point},
        [np.dtype(float)],
        [(size,)],
        ["point"],
        make_initial_point_fn=posterior.start,
    )
    running = nutpie.sample(
        model,
        draws=DRAWS,
        chains=CHAINS,
        cores=CORES,
        seed=1,
        low_rank_modified_mass_matrix=metric == "low-rank",
        progress_bar=False,
        blocking=False,
    )
    try:
        trace = running.wait(timeout=limit)
    except TimeoutError:
        trace = running.abort()
    if "posterior" not in trace:
        return []
    chains = zip(trace.posterior.point.values, trace.sample_stats.diverging.values, strict=True)
    return [
        (points[kept], diverged[kept])
        for points, diverged in chains
        for kept in [np.isfinite(points[:, 0])]
    ]


def run_numpyro(posterior: Posterior, metric: str, limit: float) -> Chains:
    """Drives NumPyro's NUTS kernel directly: it is compiled once, and chains run on threads."""
    from numpyro.infer.hmc import hmc

    warm_up = 500
    initialise, step = hmc(lambda point: -posterior.log_density(point), algo="NUTS")

    @jax.jit
    def begin(point: jax.Array, key: jax.Array) -> Any:
        return initialise(
            point, warm_up, dense_mass=metric == "dense", trajectory_length=None, rng_key=key
        )

    @jax.jit
    def advance(state: Any) -> Any:
        def once(state: Any, _: None) -> Any:
            state = step(state)
            return state, (state.z, state.diverging)

        return jax.lax.scan(once, state, length=BATCH)

    states = [begin(posterior.start(chain), jax.random.key(chain)) for chain in range(CHAINS)]
    compiled = advance.lower(states[0]).compile()
    deadline = time.perf_counter() + limit

    def run_chain(state: Any) -> tuple[np.ndarray, np.ndarray]:
        points, diverged = [np.empty((0, len(state.z)))], [np.empty(0, bool)]
        for done in range(0, warm_up + DRAWS, BATCH):
            if time.perf_counter() > deadline:
                break
            state, batch = jax.block_until_ready(compiled(state))
            if done >= warm_up:
                points.append(batch[0])
                diverged.append(batch[1])
        return np.concatenate(points), np.concatenate(diverged)

    with ThreadPoolExecutor(CORES) as pool:
        return list(pool.map(run_chain, states))


def run_stan(posterior: Posterior, metric: str, _limit: float) -> Chains:
    import stanli

    if posterior.stan is None:
        raise SystemExit("this model has no Stan program")
    program = str(Path(__file__).with_name("thin_plate.stan"))
    model = stanli.Model(stan_file=program, data=posterior.stan(), fast_math=True)
    fit = model.sample(
        seed=1,
        chains=CHAINS,
        parallel_chains=CORES,
        warmup=500,
        samples=DRAWS,
        metric={"dense": "dense_e", "diagonal": "diag_e"}[metric],
        inits=np.stack([posterior.start(chain) for chain in range(CHAINS)]),
        refresh=0,
    )
    size = len(posterior.start(0))
    points = np.stack([fit.draws(f"point.{entry + 1}") for entry in range(size)], axis=-1)
    counts = zip(points, fit.divergences, strict=True)
    return [(chain, np.arange(DRAWS) < diverged) for chain, diverged in counts]


def main() -> None:
    model, sampler, metric, form, limit, output = sys.argv[1:]
    posterior = posteriors.load(Path(model), centred=form == "centred")
    chains = {"nutpie": run_nutpie, "NumPyro": run_numpyro, "Stan": run_stan}[sampler](
        posterior, metric, float(limit)
    )

    # A run that was stopped has chains of unequal length: keep the largest rectangle of draws.
    chains.sort(key=lambda chain: -len(chain[0]))
    sizes = [count * len(points) for count, (points, _) in enumerate(chains, 1)]
    if max(sizes, default=0) < 2 * BATCH:
        np.savez(output)
        return
    chains = chains[: 1 + int(np.argmax(sizes))]
    points, diverged = (
        np.stack([part[: len(chains[-1][0])] for part in parts])
        for parts in zip(*chains, strict=True)
    )
    named = jax.jit(jax.vmap(jax.vmap(posterior.report)))(points)
    np.savez(output, diverged=diverged, **named)


if __name__ == "__main__":
    main()
