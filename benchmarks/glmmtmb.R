# What an actuary would fit: averaged predictors, an offset, and random effects of storm and place.
# Rscript glmmtmb.R IN.csv OUT.csv reads rows with train, count, homes, storm, place and x1, x2, ...
suppressMessages(library(glmmTMB))
files <- commandArgs(trailingOnly = TRUE)
rows <- read.csv(files[1])
terms <- c(grep("^x", names(rows), value = TRUE), "offset(log(homes))", "(1 | storm)", "(1 | place)")
seconds <- system.time(
  fit <- glmmTMB(reformulate(terms, "count"), rows[rows$train == 1, ], nbinom1, ziformula = ~1)
)[["elapsed"]]

# A place keeps its estimated effect, and a new place has none. The storm's is left to be drawn.
slopes <- fixef(fit)$cond
places <- ranef(fit)$cond$place
effect <- places[match(as.character(rows$place), rownames(places)), 1]
log_mean <- cbind(1, as.matrix(rows[names(slopes)[-1]])) %*% slopes + log(rows$homes)
write.csv(
  data.frame(
    log_mean = log_mean + ifelse(is.na(effect), 0, effect),
    storm_sd = attr(VarCorr(fit)$cond$storm, "stddev")[[1]],
    phi = sigma(fit),
    p_zero = plogis(fixef(fit)$zi[[1]]),
    seconds = seconds
  ),
  files[2],
  row.names = FALSE
)
