"""Run the notebooks, and store their results in them. Web maps are left out, for their size."""

import sys
import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient

FOLDER = Path(__file__).parents[1] / "notebooks"


def main() -> None:
    """Run the notebooks that are named, or all."""
    for path in list(map(Path, sys.argv[1:])) or sorted(FOLDER.glob("*.ipynb")):
        notebook = nbformat.read(path, as_version=4)
        with tempfile.TemporaryDirectory() as scratch:
            resources = {"metadata": {"path": scratch}}
            NotebookClient(notebook, resources=resources, record_timing=False).execute()
        for cell in notebook.cells:
            for output in cell.get("outputs", []):
                if "<iframe" in output.get("data", {}).get("text/html", ""):
                    output["data"] = {"text/plain": "A web map shows here when you run this."}
        notebook.metadata["language_info"] = {"name": "python"}
        nbformat.write(notebook, path)


if __name__ == "__main__":
    main()
