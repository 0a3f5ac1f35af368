import { posix } from 'node:path';
import { GraphError, setKey, type Metadata } from '../../graph/records.js';
import { toUserError, readWhole, type Source } from '../bytes.js';
import { Decoder } from '../decoding.js';
import { Row } from '../mapping/columns.js';
import { numberOrText } from '../mapping/numbers.js';
import { detached, isObject } from '../mapping/values.js';
import { tooLarge, type FolderFormat, type Reading, type Sources } from '../reader.js';
import { listed, NoGraphError } from '../remarks.js';
import { isGraphFile, isNote, isProjectDocument } from './members.js';
import { journalNames, pageName, parseNote, type NoteLink } from './note-text.js';

const MAX_BYTES = 2 ** 24;
const ATTACHMENT =
  /\.(png|jpe?g|gif|bmp|svg|webp|avif|heic|tiff?|mp3|wav|m4a|ogg|flac|3gp|mp4|webm|ogv|mov|mkv|pdf|epub|canvas|base|excalidraw|csv|zip|docx?|xlsx?|pptx?)$/i;

interface Note {
  /** Its name, or its path where several have that name. */
  key: string;
  /** From the top folder, without `.md`. */
  path: string;
  /** Other names by which a link may refer to it. */
  aliases: string[];
  links: NoteLink[];
}

const withoutExtension = (name: string): string => name.replace(/\.(md|markdown)$/i, '');
/** Links ignore letter case, and macOS stores file names with decomposed accents. */
const foldCase = (name: string): string => name.normalize('NFC').toLowerCase();

/** A list, or a text with commas. */
function namesIn(value: unknown, gap: RegExp): string[] {
  const items = Array.isArray(value) ? value.flat(2) : typeof value === 'string' ? value.split(gap) : [value];
  const texts = items.filter((item) => typeof item !== 'object' && item !== undefined).map(String);
  return texts.flatMap((text) => text.replace(/^\s*#|\[\[|\]\]/g, '').trim() || []);
}

/**
 * Finds the key of the note that a link means, as Obsidian does: by its path, else by its name, in the same folder if
 * possible. There is none for an attachment, or a heading of the same note.
 */
function linkResolver(notes: Note[], attachments: Set<string>): (link: NoteLink, from: Note) => string | undefined {
  const byPath = new Map<string, Note>();
  /** By each suffix of the path, such as `b/c` and `c`. The least deeply nested note wins. */
  const byName = new Map<string, Note>();
  /** The first spelling of each name that has no note. */
  const missingNotes = new Map<string, string>();
  const enter = (name: string, note: Note): unknown => byName.has(name) || byName.set(name, note);
  for (const note of notes.toSorted((a, b) => a.path.split('/').length - b.path.split('/').length)) {
    const parts = foldCase(note.path).split('/');
    byPath.set(parts.join('/'), note);
    parts.forEach((_, at) => enter(parts.slice(at).join('/'), note));
  }
  for (const note of notes) for (const alias of note.aliases) enter(foldCase(alias), note);

  return ({ target, isPath }, from) => {
    const file = target.split(/[#^]/, 1)[0].trim();
    const name = withoutExtension(file).replace(/^\//, '');
    const beside = posix.join(posix.dirname(from.path), name);
    // The whole target is tried too, because a name such as "C#" contains a "#".
    const fromTop = isPath ? undefined : byPath.get(foldCase(name));
    const note = fromTop ?? byPath.get(foldCase(beside)) ?? byName.get(foldCase(target)) ?? byName.get(foldCase(name));
    if (name === '' || note) return name === '' ? undefined : note!.key;
    const isAttachment = ATTACHMENT.test(file) || attachments.has(foldCase(posix.basename(file)));
    if (isAttachment || (isPath && !isNote(file))) return undefined;
    const spelt = isPath || name.startsWith('.') ? posix.basename(name) : name;
    if (!missingNotes.has(foldCase(spelt))) missingNotes.set(foldCase(spelt), spelt);
    return missingNotes.get(foldCase(spelt)) || undefined;
  };
}

async function textOf(file: Source, sources: Sources): Promise<string> {
  const refusal = tooLarge('a note', MAX_BYTES, 'split it');
  const bytes = await readWhole(sources.budget().count(file.bytes()), MAX_BYTES, refusal).catch((error: unknown) => {
    throw toUserError(error);
  });
  try {
    return new Decoder(sources.options.encoding, sources.remarks).write(bytes, true);
  } catch (error) {
    sources.remarks.recover(new GraphError((error as Error).message), 'its text is not read', 'harmless');
    return '';
  }
}

async function attributesOf(frontMatter: string | undefined, { remarks }: Reading): Promise<Metadata> {
  if (!frontMatter) return {};
  const { parse } = await import('yaml');
  try {
    // Round-tripped through JSON, because YAML can contain a cycle.
    const parsed: unknown = JSON.parse(JSON.stringify(parse(frontMatter, { logLevel: 'error', uniqueKeys: false })));
    if (isObject(parsed) || parsed === null) return parsed ?? {};
    throw new Error('it has no names');
  } catch (error) {
    const cause = (error as Error).message.split(/ at line |\n/, 1)[0];
    remarks.recover(new GraphError(`the front matter is not valid YAML: ${cause}`), 'it is not read', 'harmless');
    return {};
  }
}

async function readNotes(reading: Reading, files: Source[], attachments: Source[], sources: Sources): Promise<void> {
  const { draft, mapper, remarks } = reading;
  const columns = mapper.nodeColumns;
  const counts = new Map<string, number>();
  const nameOf = (file: Source): string => pageName(withoutExtension(posix.basename(file.name))).normalize('NFC');
  for (const file of files) counts.set(foldCase(nameOf(file)), (counts.get(foldCase(nameOf(file))) ?? 0) + 1);
  const notes: Note[] = [];
  for (const file of files) {
    remarks.place = () => file.name;
    const { frontMatter, properties, links, tags } = parseNote(await textOf(file, sources));
    const attributes = await attributesOf(frontMatter, reading);
    for (const [name, value] of properties) setKey(attributes, detached(name), numberOrText(detached(value)));
    const allTags = [...namesIn(attributes.tags, properties.length > 0 ? /,/ : /[,\s]/), ...tags.map(detached)];
    attributes.tags = allTags.length > 0 ? [...new Set(allTags)] : undefined;
    const [name, path, folder] = [nameOf(file), withoutExtension(file.name), posix.dirname(file.name)];
    const key = counts.get(foldCase(name)) === 1 ? name : path;
    const aliases = [
      name,
      ...journalNames(name),
      ...namesIn([attributes.title], /,/),
      ...namesIn(attributes.aliases ?? attributes.alias, /,/),
    ];
    notes.push({ key, path, aliases, links: links.map((link) => ({ ...link, target: detached(link.target) })) });
    const row = new Row([columns.fixed('file name', 'id')], [key]);
    if (folder !== '.') row.add(columns.fixed('folder', 'namespace'), folder);
    const node = mapper.nodeOf(mapper.addAll(row, columns, attributes));
    if (key !== name) node.label ??= name;
    draft.addNode(node);
  }
  const keyOf = linkResolver(notes, new Set(attachments.map(({ name }) => foldCase(posix.basename(name)))));
  draft.impliesNodes = true;
  for (const note of notes) {
    for (const link of note.links) {
      const target = keyOf(link, note);
      if (target !== undefined) draft.addEdge({ source: note.key, target });
    }
  }
}

/** Reads notes that were given as separate files. They are refused unless at least one has a link. */
export function readLooseNotes(path: string, files: Source[], sources: Sources): Promise<void> {
  return sources.withDraft(path, notes.name, async (reading) => {
    await readNotes(reading, files, [], sources);
    sources.remarks.place = () => '';
    if (reading.draft.edgeCount > 0) return;
    throw new NoGraphError(
      'this is Markdown with no link to another note, so it holds no graph; for a set of notes, name their folder',
    );
  });
}

/** Markdown notes, as Obsidian, Logseq and Foam keep them. */
export const notes: FolderFormat = {
  name: 'notes',
  claims(members) {
    const count = members.filter(({ name }) => isNote(name) && !isProjectDocument(name)).length;
    return count > 0 && count >= members.filter(({ name }) => isGraphFile(name)).length;
  },
  read: (path, members, sources) =>
    sources.withDraft(path, notes.name, async (reading) => {
      const { remarks } = sources;
      const others = members.filter(({ name }) => !isNote(name));
      const files = members.filter(({ name }) => isNote(name));
      await readNotes(reading, files, others, sources);
      const unread = others.map(({ name }) => name).filter(isGraphFile);
      if (unread.length > 0)
        remarks.warnAboutFile(`this is read as notes, without ${listed(unread, 5)}; to read those, name them`);
      if (reading.draft.edgeCount === 0) remarks.warnAboutFile('no note links to another');
    }),
};
