/** What is read of a folder or an archive. Paths are relative to it, with `/` between their parts. */

const NOTE = /\.(md|markdown)$/i;
const GRAPH_FILE =
  /\.(csv|tsv|parquet|xlsx|jsonl?|ndjson|jsonld|cyjs|gexf|graphml|gml|dot|gv|net|paj|mtx|ttl|trig|n3|nt|nq|tgf|lgl|ncol|sif|adjlist|edgelist|edges|txt)(\.gz)?$/i;
/** Hidden files, what macOS adds to an archive, Excel's lock files, and Logseq's backups. */
const SKIPPED = /(^|\/)(\.|~\$|(__MACOSX|node_modules|logseq\/(bak|version-files))(\/|$))/;

export const isSourceFolder = (path: string): boolean => !SKIPPED.test(path);
export const isNote = (path: string): boolean => NOTE.test(path);
export const isSourceFile = (path: string): boolean => !SKIPPED.test(path) && (isNote(path) || GRAPH_FILE.test(path));
