import * as polykv from "polykv";
import count from "./count.cjs";

await count(polykv);
