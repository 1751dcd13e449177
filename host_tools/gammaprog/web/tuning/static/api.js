// Requests to gammaprog, one at a time and in order.

let listener = () => {};
let newest = 0;
let chain = Promise.resolve();
let waiting = null; // the last edit in the chain, if it has yet to be sent

export const onState = (callback) => { listener = callback; };

async function request(path, options) {
  let reply;
  try {
    reply = await (await fetch(`api/${path}`, options)).json();
  } catch {
    listener(null);
    return { error: "gammaprog tune did not answer." };
  }
  if (reply.serial > newest) {
    newest = reply.serial;
    listener(reply.state);
  }
  return reply;
}

const post = (action, body) =>
  request(action, { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) });

function inTurn(task) {
  waiting = null;
  chain = chain.then(task);
  return chain;
}

export const poll = () => request("state");

export const act = (action, body = {}) => inTurn(() => post(action, body));

export function upload(files, choices = {}) {
  const body = new FormData();
  for (const [key, value] of Object.entries(choices)) body.append(key, value);
  for (const file of files) body.append("files", file);
  return inTurn(() => request("open", { method: "POST", body }));
}

// While a request is out, a drag keeps only its newest value, and key steps add up.
export function edit(change) {
  if (waiting && waiting.channel === change.channel && waiting.gesture && waiting.gesture === change.gesture) {
    Object.assign(waiting, change, change.step ? { step: waiting.step + change.step } : {});
    return chain;
  }
  const done = inTurn(() => {
    if (waiting === change) waiting = null;
    return post("edit", change);
  });
  waiting = change;
  return done;
}
