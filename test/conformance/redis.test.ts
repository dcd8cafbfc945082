import { redis } from "polykv/redis";
import { conformance } from "polykv/testing";
import { redisUrl, run } from "../support/backends.js";
import { conformanceThroughStacks } from "../support/stacks.js";

conformance("redis by URL, with no key prefix", () => redis({ url: redisUrl }), { prefix: run });
conformanceThroughStacks("redis");
