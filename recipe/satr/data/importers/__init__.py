"""An importer for each format: a module whose `read` takes a Source and yields Pages."""

# What each looks for. This is here, and the modules are imported on demand, so that --help is quick.
FORMATS = {
    "lines": "lists of path<TAB>text, or .xlsx workbooks with those columns",
    "pairs": "images with a .gt.txt or .txt file of the same name",
    "madcat": "*.madcat.xml files",
    "ifnenit": "*.tru files",
    "pagexml": "PAGE XML files",
    "alto": "ALTO files",
    "kaldi": "folders with images.scp and text",
}
