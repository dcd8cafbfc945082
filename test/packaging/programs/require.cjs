require("./count.cjs")(require("polykv"));
