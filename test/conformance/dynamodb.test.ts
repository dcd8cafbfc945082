import { conformanceThroughStacks } from "../support/stacks.js";

conformanceThroughStacks("dynamodb");
