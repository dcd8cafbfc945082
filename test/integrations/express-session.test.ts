import { once } from "node:events";
import { promisify } from "node:util";
import express from "express";
import session from "express-session";
import { sessionStore } from "polykv/express-session";
import { faults } from "polykv/faults";
import { describe, expect, onTestFinished, test } from "vitest";
import { backendNames, emptyStore } from "../support/backends.js";

async function serve(store, beforeReply = async () => {}) {
  const sessions = sessionStore(store);
  const app = express()
    .use(
      session({
        store: sessions,
        secret: "test",
        resave: false,
        saveUninitialized: false,
        cookie: { maxAge: 3_600_000 },
      }),
    )
    .get("/login", (request, response) => response.json(Object.assign(request.session, { user: "ada" }).id))
    .get("/me", (request, response) => beforeReply().then(() => response.json(request.session.user ?? null)))
    .get("/save", (request, response) => request.session.save(() => response.json(null)))
    .get("/logout", (request, response) => request.session.destroy(() => response.json(null)))
    .use((error, _request, response, _next) => response.status(503).json(error.code));
  const server = app.listen(0, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(() => void server.close().closeAllConnections());
  let cookie = "";
  const visit = async (path) => {
    const response = await fetch(`http://127.0.0.1:${server.address().port}${path}`, { headers: { cookie } });
    cookie = response.headers.get("set-cookie")?.split(";")[0] ?? cookie;
    return response.json();
  };
  return { visit, call: (method) => promisify(sessions[method]).call(sessions) };
}

describe.each(backendNames)("on %s", (name) => {
  test("a session lasts as long as its cookie, is renewed by a visit, and ends at logout", async () => {
    const store = await emptyStore(name);
    const { visit } = await serve(store);
    expect(await visit("/me")).toBeNull();
    const key = `sess:${await visit("/login")}`;
    await store.expire(key, 60_000);
    expect([await visit("/me"), Math.round((await store.ttl(key)) / 3_600_000)]).toEqual(["ada", 1]);
    await visit("/logout");
    expect([await visit("/me"), await store.exists(key)]).toEqual([null, false]);
  });

  test("saving a session that outlived its first cookie through touch keeps it", async () => {
    const store = await emptyStore(name);
    const { visit } = await serve(store);
    const key = `sess:${await visit("/login")}`;
    await store.update(key, (stored) => stored.replace(/"expires":".*?"/, '"expires":"2001-01-01T00:00:00.000Z"'));
    await visit("/save");
    expect(await visit("/me")).toBe("ada");
  });

  test("touch never revives a session that was destroyed during the request", async () => {
    const store = await emptyStore(name);
    const { visit, call } = await serve(store, () => visit("/logout"));
    await visit("/login");
    expect([await visit("/me"), await call("length")]).toEqual(["ada", 0]);
  });

  test("all, length and clear cover the sessions and nothing else", async () => {
    const store = await emptyStore(name);
    const { visit, call } = await serve(store);
    await store.set("other", "v");
    const id = await visit("/login");
    expect([await call("all"), await call("length")]).toMatchObject([{ [id]: { user: "ada" } }, 1]);
    await call("clear");
    expect(await store.scan().toArray()).toEqual([{ key: "other", type: "value" }]);
  });

  test("an outage is an error, and not a logout", async () => {
    const { visit } = await serve((await emptyStore(name)).with(faults({ unavailable: 1, operations: ["get"] })));
    await visit("/login");
    expect(await visit("/me")).toBe("UNAVAILABLE");
  });
});
