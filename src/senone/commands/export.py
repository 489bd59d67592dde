"""The command that writes a model for HTK."""

import typer

from senone.commands import options


def export(
    model: options.ModelPath, output: options.Folder, overwrite: options.Overwrite = False
) -> None:
    """Write a model for HTK: hmmdefs, tiedlist, dict and config."""
    from senone.decoding.adaptation import unadapted
    from senone.files.outputs import OutputFolder
    from senone.hmm.mmf import htk_files
    from senone.inference.model_file import load_system

    system, lexicon = load_system(model)
    files = htk_files(unadapted(system).model, lexicon)
    with OutputFolder(output, overwrite) as out:
        out.check(files)
        for name, text in files.items():
            out.write(name, text)
    typer.echo(f"Wrote {', '.join(files)} in {output}. To align with them:")
    typer.echo(
        "HVite -a -m -b SIL -C config -H hmmdefs -I WORDS.mlf -S feats.scp -i OUT.mlf dict tiedlist"
    )
