# Ideas and questions fit neither form.
blank_issues_enabled: true
contact_links:
  - name: Troubleshooting
    url: https://github.com/OWNER/plateau/blob/main/docs/troubleshooting.md
    about: What a status or a repair means, and how to update.
