#!/usr/bin/env bash
# One shard of a study in each job of an array, which counts from 0. With its merge:
#
#   array=$(sbatch --parsable array.sbatch study.toml)
#   sbatch --dependency="afterany:$array" merge.sbatch study.toml
#
# After a time limit, submit both again: finished work is kept.
#SBATCH --job-name=uqfast
#SBATCH --array=0-15
#SBATCH --cpus-per-task=8
#SBATCH --mem=4G
#SBATCH --time=04:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail
study=${1:?give the study file}
folder=$(basename "$study" .toml).shards
mkdir -p "$folder"
# With exec, Slurm's SIGTERM goes to uqfast itself.
exec uqfast run "$study" "${@:2}" --resume -o "$folder/$SLURM_ARRAY_TASK_ID.h5" \
  --shard "$SLURM_ARRAY_TASK_ID/${SHARDS:-$SLURM_ARRAY_TASK_COUNT}"
