# Draws the README's picture from its first example. From the package's root:
# tools/run docs/make-readme-figure.R
readme <- readLines("README.md")
fences <- grep("^```", readme)
first <- match("```r", readme[fences])
png("man/figures/README-seir.png", width = 900, height = 360, res = 100)
eval(parse(text = readme[seq(fences[first] + 1, fences[first + 1] - 1)]))
invisible(dev.off())
