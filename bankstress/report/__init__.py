"""The report: one offline page and a workbook, built from the same sections."""
