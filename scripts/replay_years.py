"""Run water values through a part of the past years."""

from headrace.workflow.jobs import rule_job

events = snakemake.config.get("events")
with rule_job(snakemake.params.task, snakemake.output[0], snakemake.log[0], events) as job:
    job.replay_years(int(snakemake.wildcards.part), int(snakemake.wildcards.parts))
