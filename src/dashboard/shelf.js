// Unfinished work, kept in this browser. IndexedDB has room for a large plan, which local storage has not.

const STORE = 'drafts';
const KEPT_MS = 30 * 24 * 3_600_000;
/** @type {Promise<IDBDatabase> | undefined} */
let database;

/** @returns {Promise<IDBDatabase>} */
function open() {
  return new Promise((resolve, reject) => {
    const opening = indexedDB.open('offing');
    opening.onupgradeneeded = () => opening.result.createObjectStore(STORE);
    opening.onsuccess = () => resolve(opening.result);
    opening.onerror = () => reject(opening.error);
  });
}

/** @param {IDBTransactionMode} mode @param {(store: IDBObjectStore) => IDBRequest} act @returns {Promise<any>} */
async function transact(mode, act) {
  const transaction = (await (database ??= open())).transaction(STORE, mode);
  const request = act(transaction.objectStore(STORE));
  transaction.commit();
  return new Promise((resolve, reject) => {
    transaction.oncomplete = () => resolve(request.result);
    transaction.onabort = () => reject(transaction.error);
  });
}

/** @typedef {{key: string, state: any, at: number}} Shelved */

/** Gives whether the browser kept it. @param {string} key @param {unknown} state */
export function shelve(key, state) {
  return transact('readwrite', (store) => store.put({ key, state, at: Date.now() }, key)).then(Boolean, () => false);
}

/** @param {string} key */
export async function unshelve(key) {
  await transact('readwrite', (store) => store.delete(key)).catch(() => null);
}

/** All whose key begins so, the latest first. @param {string} prefix */
export async function shelved(prefix) {
  /** @type {Shelved[]} */
  const all = await transact('readonly', (store) => store.getAll(IDBKeyRange.bound(prefix, `${prefix}~`))).catch(
    () => [],
  );
  return all.sort((a, b) => b.at - a.at);
}

export function newId() {
  return [...crypto.getRandomValues(new Uint32Array(2))].map((part) => part.toString(36).padStart(7, '0')).join('');
}

/** Edits of a job's schedule or tables are of no use for long, and nothing lists them. Drafts of plans stay. */
export async function clearOldEdits() {
  const edits = [...(await shelved('board:')), ...(await shelved('replan:'))];
  await Promise.all(edits.filter(({ at }) => Date.now() - at > KEPT_MS).map(({ key }) => unshelve(key)));
}
