// Under a POSIX locale Chromium reports "en-US@posix", on which uPlot throws as it loads.
if (navigator.language.includes('@'))
  Object.defineProperty(navigator, 'language', { value: navigator.language.split('@')[0] });
