import typer


def compile_kernels() -> None:
    """Compile the numeric kernels into the cache now, so that no start and no first fit waits for that."""
    from rankfill._core.recommend.warm_up import warm_up_serving
    from rankfill._core.training.warm_up import warm_up_fitting

    warm_up_fitting()
    warm_up_serving()
    typer.echo("The kernels are ready for this processor.")
