rule write_report:
    """Join what each study's drawing job has made into one page."""
    input:
        plan=ancient(lambda wildcards: RUN.frozen(RUN.plan.file)),
        figures=expand("figures/{study}.png", study=RUN.studies),
    output:
        page=report("report.html", caption="../report/campaign.rst", category="Report"),
    log:
        "logs/report.log",
    retries: 0
    localrule: True
    conda:
        "../../envs/ecosweep.yaml"
    params:
        job=RUN.job_command,
    shell:
        "{params.job} report {input.plan:q} {output.page:q} > {log:q} 2>&1"
