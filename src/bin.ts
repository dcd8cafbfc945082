#!/usr/bin/env node
import { main } from "@polykv/cli";
import { connect } from "./connect.js";

process.exitCode = await main(process.argv.slice(2), connect);
