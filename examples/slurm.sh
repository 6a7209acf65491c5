#!/usr/bin/env bash
# Runs each chain of a model as one task of a Slurm job array, then joins them.
# Usage: slurm.sh MODEL.toml OUT [CHAINS] [CORES_PER_CHAIN]
set -euo pipefail
model=$(realpath "$1") out=$(realpath -m "$2") chains=${3:-4} cores=${4:-8}

# A task that is pre-empted or requeued goes on from its saved draws.
fit=$(printf 'graunt fit %q --chains 1 --threads %q --resume' "$model" "$cores")
array=$(sbatch --parsable --array="1-$chains" --cpus-per-task="$cores" --requeue \
    --wrap="$fit --first-chain \$SLURM_ARRAY_TASK_ID --out $(printf %q "$out")/chain-\$SLURM_ARRAY_TASK_ID")

sbatch --dependency="afterok:${array%%;*}" --wrap="$(printf 'graunt merge %q/chain-* --out %q' "$out" "$out")"
