/** What is read of a folder or an archive. Names are relative to it, with `/` between their parts. */

const NOTE = /\.(md|markdown)$/i;
const GRAPH_FILE =
  /\.(csv|tsv|parquet|xlsx|jsonl?|ndjson|jsonld|cyjs|gexf|graphml|gml|dot|gv|net|paj|mtx|ttl|trig|n3|nt|nq|tgf|lgl|ncol|sif|adjlist|edgelist|edges|txt)(\.gz)?$/i;
/** Hidden files, what macOS adds to an archive, Excel's lock files, and Logseq's backups. */
const SKIPPED = /(^|\/)(\.|~\$|(__MACOSX|node_modules|logseq\/(bak|version-files))(\/|$))/;
const PAPERWORK = /(^|\/)(readme|licen[cs]e|copying|changelog|citation)[^/]*$/i;

export const isSkipped = (name: string): boolean => SKIPPED.test(name);
export const isNote = (name: string): boolean => NOTE.test(name);
export const isPaperwork = (name: string): boolean => PAPERWORK.test(name);
export const isGraphFile = (name: string): boolean => GRAPH_FILE.test(name) && !isPaperwork(name);
