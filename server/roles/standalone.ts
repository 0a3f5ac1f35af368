import { openAccounts } from '../../accounts/open-accounts.js';
import type { Engine } from '../../actors/engine.js';
import { watchSources } from '../../formats/watch.js';
import { openStore } from '../../persistence/open-store.js';
import type { Store } from '../../persistence/store.js';
import type { Log } from '../../runtime/log.js';
import { startEngine, type Backend, type Startup } from './backend.js';
import { layoutStartOf, openGraphSource } from './graph-source.js';
import { countingErrors } from '../metrics.js';
import { hasQueries } from '../options.js';

/** The store, the graph and the layout of a server that stands alone, or is an origin. */
export async function openStandalone(startup: Startup): Promise<Backend & { store: Store }> {
  const { settings, log, metrics, onClose } = startup;
  const neo4j = hasQueries(settings) ? undefined : settings.neo4j;
  const store = countingErrors(await openStore({ dataDir: settings.dataDir, neo4j }, log), metrics.countStoreError);
  onClose(() => store.close());
  const accounts = await openAccounts(store, settings, log);
  onClose(() => accounts.close());
  let onSourceChange = (): void => {};
  const changedDuringLoad = new Promise<void>((resolve) => (onSourceChange = resolve));
  if (settings.watch) onClose(watchSources(settings.files ?? [], () => onSourceChange()));
  // No closure below may use the graph, or its first version would stay in memory for good.
  const { graph, ...source } = await openGraphSource(settings, store, log);
  onClose(() => source.close?.());

  const layout = layoutStartOf(settings.layout, { graph, ...source });
  const engine = startEngine(startup, { graph, home: source.home, layout, accounts });
  if (settings.reloadEvery) onClose(reloadEvery(settings.reloadEvery, engine, log));
  onSourceChange = () => void reloadAndLog(engine, log, 'info');
  void changedDuringLoad.then(onSourceChange);
  const { warnings = [] } = source;
  return {
    engine,
    accounts,
    store,
    edit: (edit) => engine.edit(edit),
    reload: () => engine.reload(),
    trouble: () => store.trouble(),
    facts: { store: neo4j ? 'neo4j' : 'lmdb', layout: layout !== 'none' },
    onListening: () => warnings.forEach((warning) => log.warn({}, warning)),
  };
}

function reloadAndLog(engine: Engine, log: Log, level: 'info' | 'debug'): Promise<void> {
  return engine.reload().then(
    (summary) => log[level](summary, 'reloaded'),
    (error: Error) => log.warn({ reason: error.message }, 'a reload failed'),
  );
}

/** The next reload is timed from the end of the last, so slow ones do not pile up. Returns a function that stops it. */
function reloadEvery(seconds: number, engine: Engine, log: Log): () => void {
  let isStopped = false;
  const timer = setTimeout(() => {
    void reloadAndLog(engine, log, 'debug').finally(() => isStopped || timer.refresh());
  }, seconds * 1000);
  return () => {
    isStopped = true;
    clearTimeout(timer);
  };
}
