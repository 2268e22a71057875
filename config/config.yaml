# Paths are relative to where snakemake is started. Override with --config KEY=VALUE.
campaign: config/campaigns/headline.yaml
results: results
