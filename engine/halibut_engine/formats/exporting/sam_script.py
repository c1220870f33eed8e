"""The R script that goes with an exported SAM run."""

_BODY = """
read_all <- function(files) if (length(files) == 1) read.ices(files) else lapply(files, read.ices)
read_extra <- function(name) {
  file <- file.path("extra", name)
  if (file.exists(file)) read.csv(file, stringsAsFactors = FALSE)
}

# The fleets are numbered from 1: the catches, and then the surveys.
fleets <- c(lapply(catch_files, read.ices), if (file.exists("survey.dat")) read.ices("survey.dat"))
weights <- read_extra("weights.csv")
for (fleet in unique(weights$fleet)) {
  own <- weights[weights$fleet == fleet, ]
  cells <- matrix(NA_real_, nrow(fleets[[fleet]]), ncol(fleets[[fleet]]),
                  dimnames = dimnames(fleets[[fleet]]))
  cells[cbind(as.character(own$year), as.character(own$age))] <- own$weight
  attr(fleets[[fleet]], "weight") <- cells
}
components <- read_extra("components.csv")$fleet
for (part in seq_along(components)) attr(fleets[[components[part]]], "part") <- part
catches <- seq_along(catch_files)

data <- setup.sam.data(
  residual.fleets = if (length(catches) == 1) fleets[[1]] else unname(fleets[catches]),
  surveys = if (length(fleets) > length(catches)) fleets[-catches],
  catch.mean.weight = read_all(weight_files),
  land.frac = read.ices("lf.dat"),
  land.mean.weight = read.ices("lw.dat"),
  dis.mean.weight = read.ices("dw.dat"),
  stock.mean.weight = read.ices("sw.dat"),
  prop.mature = read.ices("mo.dat"),
  natural.mortality = read.ices("nm.dat"),
  prop.f = read.ices("pf.dat"),
  prop.m = read.ices("pm.dat"),
  recapture = read_extra("tags.csv")
)
conf <- loadConf(data, "model.cfg", patch = TRUE)

start <- defpar(data, conf)
fixed <- read_extra("fixed.csv")
given <- if (from_estimates) read.csv("results/estimates.csv", stringsAsFactors = FALSE) else fixed
for (row in which(!is.na(given$value))) {
  start[[given$parameter[row]]][given$key[row] + 1] <- given$value[row]
}
# In TMB's map, a fixed parameter is NA, and tied ones have the same number.
map <- list()
for (name in unique(fixed$parameter)) {
  own <- fixed[fixed$parameter == name, ]
  numbers <- seq_along(start[[name]])
  numbers[own$key + 1] <- own$same_as + 1
  map[[name]] <- factor(numbers)
}

fit <- if (length(map)) sam.fit(data, conf, start, map = map) else sam.fit(data, conf, start)
print(summary(fit))
cat(sprintf("Negative log-likelihood: %.4f in SAM, %.4f as exported.\\n", fit$opt$objective, nll))
"""


def script(title: str, catches: list[str], nll: float) -> list[str]:
    """`catches` are the endings of the fleets' files."""

    def files(stem: str) -> str:
        return "c({})".format(", ".join(f'"{stem}{ending}.dat"' for ending in catches))

    return [
        f"# {title}",
        "# Run this in the folder that holds it. It needs github.com/fishfollower/SAM, 0.12.0.",
        "library(stockassessment)",
        "",
        "from_estimates <- FALSE  # TRUE starts from the exported estimates",
        f"nll <- {nll:.6f}",
        f"catch_files <- {files('cn')}",
        f"weight_files <- {files('cw')}",
        *_BODY.splitlines(),
    ]
