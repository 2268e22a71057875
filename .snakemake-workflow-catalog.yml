usage:
  mandatory-flags:
    desc: >-
      The Snakefile imports the ecosweep package, so first run `pip install .` in a clone of the
      repository. Name your campaign file in config/config.yaml, or with this flag.
    flags: --config campaign=FILE
  software-stack-deployment:
    conda: true
  report: true
