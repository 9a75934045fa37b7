"""The `irsdm` program. `app.main` is the same for a caller whose process lives on."""

import gc


def launch() -> None:
    # Loading makes many objects and no garbage, and at the end there is no need to sort them.
    gc.set_threshold(200_000)
    from irsdm_core.cli.app import main

    try:
        main()
    finally:
        gc.freeze()


if __name__ == "__main__":
    launch()
