global:
  scrape_interval: 5s
  evaluation_interval: 15s

rule_files: [rules.yml]

scrape_configs:
  # With tokens, add `authorization: {credentials_file: FILE}` for a viewer's.
  - job_name: rumbo
    file_sd_configs:
      - files: [targets.yml]
