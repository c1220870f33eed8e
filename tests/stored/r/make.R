# Writes the files beside it: an invented index, among all that a workspace may hold.
quant <- function(x) array(x, c(2, 3, 1, 1, 1, 1), list(age = as.character(1:2), year = 2001:2003, "a", "b", "c", "1"))
setClass("FLIndex", list(index = "array", range = "numeric", name = "character"))
index <- new("FLIndex", index = quant(1:6), range = sort(c(startf = 0.25, endf = 0.75)),
             name = iconv("H\u00e9ron ?", "UTF-8", "latin1"))
compiled <- compiler::cmpfun(function(x) {
  inner <- function(y) switch(y, a = 1, b = , stop("It was run."))
  for (i in 1:3) x <- x + inner(i)
  x
})
odds <- new.env(parent = asNamespace("stats"))
delayedAssign("promise", stop("It was run."), assign.env = odds)
local(envir = odds, {
  itself <- environment()
  pointer <- new("externalptr")
  bytes <- as.raw(0:255)
  places <- list(.BaseNamespaceEnv, baseenv(), emptyenv(), as.environment("package:stats"))
  calls <- list(sum, `if`, y ~ x | z, expression(a + b), (function(...) environment())(1, a = 2))
  values <- list(1i, c(Inf, NaN, NA), NA_character_, factor(c("a", NA)), as.character(1:3))
})
frame <- data.frame(a = 1:2, b = c("x", "y"))
all <- c("compiled", "odds", "frame", "index")
save(list = all, file = "version-3-xz.RData", compress = "xz")
save(list = all, file = "version-2-text-bzip2.RData", version = 2, ascii = TRUE, compress = "bzip2")
native <- gzfile("native-gzip.rds", "wb")
writeBin(serialize(list(1:1e12, compiled, odds, index), NULL, xdr = FALSE), native)
close(native)
