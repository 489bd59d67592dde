"""Decision trees in Graphviz's DOT language."""

from senone.hmm.model import AcousticModel, tree_names


def trees_as_dot(model: AcousticModel) -> str:
    """A graph for each tree. ``dot -Tpdf -O FILE`` draws them all."""
    forest, lines = model.forest, []
    for root, name in enumerate(tree_names(model.scheme)):
        lines.append(f"digraph {_quoted(name)} {{ label={_quoted(name)}; labelloc=t;")
        nodes = [root]
        for node in nodes:  # it grows as this goes
            frames = f"{forest.count[node]:.0f} frames"
            if forest.question[node] < 0:
                lines.append(
                    f"  n{node} [shape=box, label={_quoted(f'state {forest.leaf[node]}', frames)}];"
                )
                continue
            question, yes = forest.questions[forest.question[node]].name, forest.yes[node]
            label = _quoted(f"{question}?", f"gain {forest.gain[node]:.4g}", frames)
            lines.append(f"  n{node} [label={label}];")
            lines.append(f"  n{node} -> n{yes} [label=yes]; n{node} -> n{yes + 1} [label=no];")
            nodes += (yes, yes + 1)
        lines.append("}")
    return "\n".join(lines) + "\n"


def _quoted(*lines: str) -> str:
    safe = (line.replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;") for line in lines)
    return '"' + "\\n".join(safe) + '"'
