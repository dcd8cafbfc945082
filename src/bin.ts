#!/usr/bin/env node
import { main } from "@polykv/cli";
import { openBackend } from "./open-backend.js";

process.exitCode = await main(process.argv.slice(2), openBackend);
