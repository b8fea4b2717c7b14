// What waits on the phone, in IndexedDB. Each user has a database of their own.

const STORES = ["windows", "training", "labels", "notes"];
let owner, database;

const nameFor = (user) => `situa-${user.id}-${user.username}`;
const answer = (request) =>
  new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });

/** Says whose stores `store` gives from now on. */
export function useStoresOf(user) {
  if (owner !== nameFor(user)) database = undefined;
  owner = nameFor(user);
}

function opened() {
  if (!owner) throw new Error("Nobody is signed in.");
  if (database) return database;
  const request = indexedDB.open(owner);
  request.onupgradeneeded = () => STORES.forEach((name) => request.result.createObjectStore(name));
  database = answer(request).then((own) => {
    // Safari drops the connection of a page that was in the background. The next use opens another.
    own.onclose = () => (database = undefined);
    own.onversionchange = () => {
      own.close();
      database = undefined;
    };
    return own;
  });
  database.catch(() => (database = undefined));
  return database;
}

/** Settles only once the transaction is on disk. `ask` gives its requests. */
async function committed(name, mode, ask) {
  const transaction = (await opened()).transaction(name, mode, { durability: "strict" });
  const requests = ask(transaction.objectStore(name));
  return new Promise((resolve, reject) => {
    transaction.oncomplete = () => resolve(requests.map((request) => request.result));
    transaction.onabort = () => reject(transaction.error);
  });
}

export function store(name) {
  const one = async (mode, ask) => (await committed(name, mode, (own) => [ask(own)]))[0];
  async function entries(...range) {
    const [keys, values] = await committed(name, "readonly", (own) => [own.getAllKeys(...range), own.getAll(...range)]);
    return keys.map((key, index) => [key, values[index]]);
  }
  return {
    get: (key) => one("readonly", (own) => own.get(key)),
    put: (key, value) => one("readwrite", (own) => own.put(value, key)),
    delete: (key) => one("readwrite", (own) => own.delete(key)),
    count: () => one("readonly", (own) => own.count()),
    lastKey: async () => (await one("readonly", (own) => own.openKeyCursor(null, "prev")))?.key,
    /** `[key, value]` pairs, in key order. */
    all: () => entries(),
    after: (key, count) => entries(key == null ? null : IDBKeyRange.lowerBound(key, true), count),
  };
}

export async function wipeStores() {
  const name = owner;
  owner = database = undefined;
  await answer(indexedDB.deleteDatabase(name));
}
