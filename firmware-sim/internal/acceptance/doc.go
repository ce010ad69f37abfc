// Package acceptance holds only tests. They run real chuck-agent processes
// between simulated PLCs, and judge them at the tags and through the commands.
// They need nothing but Go.
package acceptance
