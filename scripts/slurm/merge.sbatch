#!/usr/bin/env bash
# Joins the shards that array.sbatch wrote, or names those that are missing or unfinished.
#SBATCH --job-name=uqfast-merge
#SBATCH --mem=4G
#SBATCH --time=01:00:00
set -euo pipefail
name=$(basename "${1:?give the study file}" .toml)
exec uqfast merge "$name".shards/*.h5 -o "$name.h5"
