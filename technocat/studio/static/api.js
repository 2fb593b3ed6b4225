/** A refusal becomes an Error with the server's own sentence. */
export async function request(path, options) {
  const response = await fetch(`/api/${path}`, options).catch(() => {
    throw new Error("The studio has stopped. Start it again, and your piece will be as you left it.");
  });
  if (response.ok) return response;
  const refusal = await response.json().catch(() => ({ error: "Something went wrong; see the terminal." }));
  throw Object.assign(new Error(refusal.error), { isStale: response.status === 409 });
}

export async function json(path, body) {
  return (await request(path, body === undefined ? {} : { method: "POST", body })).json();
}

export async function bytes(path) {
  return (await request(path)).arrayBuffer();
}
